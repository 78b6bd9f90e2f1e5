"""One file a format, each with a function that recognises it and one that opens it. `opening.FORMATS` lists them."""
