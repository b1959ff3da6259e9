"""When this process first imported jaxfi. Source that has changed since is not the code that is running."""

import time

IMPORTED_AT = time.time()
