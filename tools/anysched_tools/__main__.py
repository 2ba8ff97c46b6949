from anysched_tools.cli import main

main()
