"""Every change to a cell: check, sort out, step, issue, learn. It knows no HTTP."""
