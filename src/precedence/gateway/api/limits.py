"""How much one caller, or all of them, may ask of the API."""

MAX_CONNECTIONS = 1000
MAX_HEAD_BYTES = 16 << 10
MAX_BODY_BYTES = 256 << 10
# To send a whole request, or to log in on a WebSocket.
REQUEST_SECONDS = 10
IDLE_SECONDS = 60
# A connection that takes no output for this long is dropped.
STALL_SECONDS = 5

TOKEN_SECONDS = 24 * 3600
MAX_TOKENS_PER_NAME = 100

MAX_SOCKETS_PER_NAME = 50
MAX_SUBSCRIPTIONS = 100
MAX_SOCKET_MESSAGE_BYTES = MAX_BODY_BYTES
MAX_BATCH = 100
# With this many batches unanswered, a socket is not read.
MAX_BATCHES_IN_FLIGHT = 128
HEARTBEAT_SECONDS = 5

# For clearing to catch up. It is short of the time after which a caller gives up.
MAX_WAIT_SECONDS = 3

MAX_SNAPSHOT_ORDERS = 1000
MAX_DEPTH = 10_000
STREAM_DEPTH = 100
MAX_STACK = 20
MAX_TAPE = 1000
MAX_PRINTS_PER_UPDATE = 250
