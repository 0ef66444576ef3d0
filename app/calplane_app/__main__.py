from calplane_app.cli import main

raise SystemExit(main())
