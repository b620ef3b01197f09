from derive.cli import program

raise SystemExit(program())
