"""Some groups of the table alone. Usage: python -m validation.sizes [GROUP ...] [--sets N]"""

import argparse

from validation import sizes

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("groups", nargs="*", choices=sizes.groups(), help="by default, all")
parser.add_argument("--sets", type=int, default=200, help="a fifth of the runs under the null")
options = parser.parse_args()
sizes.run(options.sets, options.groups)
