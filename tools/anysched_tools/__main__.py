from anysched_tools.cli.main import main

main()
