from bayespension.cli import main

main()
