"""The paper's case 1: the fuel constraint is ignored."""

from paper import run_case

if __name__ == "__main__":
    run_case(1)
