"""`python -m bayes_cmo`."""

from bayes_cmo.cli import main

if __name__ == "__main__":
    main()
