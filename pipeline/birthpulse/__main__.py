from birthpulse.cli import main

main()
