"""Makes the generated pages of docs/reference/ from the code: python -m tests.manual"""
