from .fitting import Analysis as Analysis
from .report import Report as Report
