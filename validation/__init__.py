"""Statistical evidence that the draws are exact. It is not part of the installed package.

``run``        the long run, ``python -m validation.run``, of ``streams`` and ``dieharder``
``report``     its results as Markdown
``battery``    the tests of a stream of draws, shared by pytest and the long run
``shapes``     sweeps of random densities, ``python -m validation.shapes``
``pin``        rewrites the pinned values: ``python -m validation.pin``
"""
