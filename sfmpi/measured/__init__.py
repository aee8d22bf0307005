"""From a laboratory's file to G(V). It knows no contact model.

``tables`` and ``arrays`` turn a file into named columns, ``roles`` finds the bias and the signal among them, and
``curves`` gives G(V). Each new kind of file is one function:

- A format of rows turns bytes into a ``Sheet``, or gives None for another format. List it in ``tables/formats.py``.
- A format of arrays reserves their size, and turns bytes into nested dicts of them. List it in ``arrays/formats.py``.
- One program's header becomes comments, and a ``Layout`` of the columns. List it in ``instruments/__init__.py``.
"""
