from ledscope.cli.main import main

main()
