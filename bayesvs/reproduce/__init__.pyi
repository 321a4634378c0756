from .experiment import Experiment as Experiment
from .reproduction import Reproduction as Reproduction
from .studies import load_results as load_results
from .studies import recovery as recovery
from .studies import run_study as run_study
from .studies import summarise as summarise
