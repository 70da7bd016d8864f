from .breaks import BaiPerron as BaiPerron
from .breaks import bai_perron as bai_perron
