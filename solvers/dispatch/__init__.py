"""What every method does round one dispatch model. Read `transfer.py` first, which moves a schedule in and out.

`start.py` gives the starting power flow that the paper of Fadıl, Yazıcı and Urazel begins from. `recovery.py` and
`diagnosis.py` follow a solve that fails.
"""
