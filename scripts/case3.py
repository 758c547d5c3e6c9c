"""The paper's case 3: a unit limit and a line limit bind."""

from paper import run_case

if __name__ == "__main__":
    run_case(3)
