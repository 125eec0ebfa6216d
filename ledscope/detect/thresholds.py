"""Every threshold of detection, with its unit and its reason.

Counts are of transfers to one address unless their name says otherwise. A share runs from 0 to 1.
"""

# Whether the traffic is convincing for one part

# The strength of the signs is the number of different kinds seen, up to this.
MAX_STRENGTH = 3
# By strength. Buggy drivers must be found too, so more signs excuse more transfers that misfit.
MAX_MISFIT_SHARE = (0, 0, 0.34, 0.6)
# With this share of misfits for every part, an address is another device's.
FOREIGN_MISFIT_SHARE = 0.75
MIN_TRANSFERS_FOR_FOREIGN = 8  # a driver's first few may all be its bug
# This many frames are a sign in themselves: few other devices repeat a block and an update.
MIN_FRAMES = 3
# A part is established, whatever else the traffic resembles, with no more misfits than this.
MAX_ESTABLISHED_MISFIT_SHARE = 0.1
# Each is an unlock and then a page that exists. Two are more than chance.
MIN_UNLOCKS = 2
# Illegal values in one register. More make it some other device's command port.
MAX_ILLEGAL_VALUES = 2
# Different values in update registers. A driver always writes the same one, whichever it is.
MAX_UPDATE_VALUES = 2
# What drivers write where the datasheet asks for 00h, or for anything.
USUAL_ACTION_VALUES = (0x00, 0x01, 0xFF)
# With a single kind of sign, more reads than this look like a sensor's.
MAX_READ_SHARE = 1 / 3
# Below full strength: impossible replies for each frame.
MAX_BAD_REPLIES_PER_FRAME = 0.5
# A pass over a page may be padded to the end of its row of this many addresses.
PADDING_ROW_BYTES = 16

# Of pages that exist, for a chip that is never unlocked to be taken for its neighbour's like.
MIN_SELECTS = 2
# Different registers that a start-up writes; fewer could be a picture's first values by chance.
MIN_REGISTERS_IN_START_UP = 3

# Telling the variants of a part apart

MAX_KEPT_PICTURES = 8  # register states to look at; an animation soon lights all that it will
MIN_FILL_OUTPUTS = 8  # neighbours with one value, which a loop over addresses writes, holes and all
MIN_UNEQUAL_OUTPUTS = 3  # whose two sinks differ, to show that they are really separate outputs
MIN_FRAMES_FOR_SHAPE = 2  # of a matrix, whose first is often a fill that ignores its shape

# When to decide

# With look-ahead, for each part that can be there up to two. Without, a verdict is final by then.
MIN_TRANSFERS = 128
# The same while a paged chip is starting up, which may take a thousand single writes.
MIN_TRANSFERS_PAGED = 2048
MAX_START_UP_FRAMES = 3  # a start-up clears or fills up to this many pages
# Comparing variants is slow, so with look-ahead it is done once in this many transfers...
JUDGE_EVERY = 64
# ...and without, for a matrix driver that gets single writes, once in this many.
JUDGE_SINGLE_WRITES_EVERY = 10
# Setting a real-time clock looks like a wake-up and some PWM values, in up to this many writes.
MAX_CLOCK_WRITES = 9
# Address NACKs outside a scan. Fewer may be a look for an optional part.
MIN_ATTEMPTS = 3
# NACKs at one part's own address may be for another, in 8-bit form. If that can be at more
# addresses than this, the match is chance.
MAX_ADDRESSES_FOR_HINT = 4
# Where a display can be too, the NACKs must keep step with a driver's frames: a run of them has up
# to this many times the transfers of one frame, and so has the traffic between two runs.
MAX_STEP_RATIO = 2

# Limits on memory and time

MAX_HELD_IN_FILE = 50_000  # items of all addresses that wait for a verdict, at about 400 bytes each
MAX_HELD_IN_STREAM = 256  # the same where someone is watching the output
MAX_WEIGHED = 50_000  # after which an address with no chip is left alone
MAX_KEPT = 4096  # to replay if the verdict changes
MAX_DISPUTES = 8  # each weighs all that was kept again
MAX_WEIGHED_PER_ROUTE = 512  # on one setting of the multiplexers

# The habits of other devices

MIN_EEPROM_WRITE_CYCLE_S = 0.002  # for which an EEPROM takes nothing after a write
MIN_WAITS_PER_HURRY = 2  # writes followed by such a pause, for each that is not
MIN_DISPLAY_WRITE_SHARE = 0.9  # of writes that begin with a display's control byte
MAX_WAVEFORM_TURNS = 2  # of a DAC's low byte while its high one counts up; a picture has more
MAX_ONE_BYTE_SHARE = 0.1  # of SPI transfers, and at most one: a driver has no one-byte commands
MAX_EARLY_REPLY_SHARE = 0.5  # of SPI transfers with data on MISO during the first byte
