"""The paper's case 2: the take is burned exactly."""

from paper import run_case

if __name__ == "__main__":
    run_case(2)
