import sys

from alssm_cli.main import main

sys.exit(main())
