from myosynth.cli import main

main()
