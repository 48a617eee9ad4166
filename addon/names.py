"""Names that the add-on stores in files or shares between its parts."""

BOUND = "subdiv_bound"
PROVED = "subdiv_bound_proved"
APRIORI = "subdiv_bound_apriori"
BOUND_NAMES = (BOUND, PROVED, APRIORI)
# Marks data that Apply has left unrefined, until the next update.
RECEIPT = ".subdiv_receipt"
# Marks the edges of a modifier's result that lie on edges of its cage.
ON_CAGE = ".subdiv_on_cage"
# The window manager's switch for the overlay of those.
CAGE_LINES = "subdivkit_cage_lines"

# "subdivkit" from pip, "bl_ext.<repository>.subdivkit" as an extension.
PACKAGE = __name__.rsplit(".", 2)[0]
IS_EXTENSION = PACKAGE.startswith("bl_ext.")
