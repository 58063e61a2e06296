"""Stand-in for `errno`, with the ESP32's numbers on every host."""

EPERM = 1
ENOENT = 2
EIO = 5
EAGAIN = 11
ENOMEM = 12
EBUSY = 16
EEXIST = 17
ENODEV = 19
EISDIR = 21
EINVAL = 22
ETIMEDOUT = 116
EALREADY = 120
ENOTCONN = 128
