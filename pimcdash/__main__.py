from pimcdash.cli import main

main()
