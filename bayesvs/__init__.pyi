from .core.assumptions import AssumptionWarning as AssumptionWarning
from .core.rivals import CorrelatedColumnsWarning as CorrelatedColumnsWarning
from .models.bslope.estimators import ABSLOPE as ABSLOPE
from .models.bslope.estimators import BGSLOPE as BGSLOPE
from .models.bslope.estimators import BSGS as BSGS
from .models.bslope.slope.estimators import SLOPE as SLOPE
from .models.bslope.slope.estimators import GroupSLOPE as GroupSLOPE
from .models.bslope.slope.estimators import SparseGroupSLOPE as SparseGroupSLOPE
from .models.bslope.tso import TSO as TSO
from .models.gsvb.estimators import GSVB as GSVB
from .models.gsvb.estimators import GSVBClassifier as GSVBClassifier
from .models.gsvb.estimators import GSVBPoisson as GSVBPoisson
from .models.irga.estimator import IRGA as IRGA
from .models.irga.gaussian_process import GaussianProcessNuisance as GaussianProcessNuisance
from .models.irga.nuisance import SparseNuisance as SparseNuisance
from .models.irga.nuisance_regression import NuisanceRegression as NuisanceRegression
from .models.sampler.estimators import SpikeSlabClassifier as SpikeSlabClassifier
from .models.sampler.estimators import SpikeSlabCounts as SpikeSlabCounts
from .models.sampler.estimators import SpikeSlabMCMC as SpikeSlabMCMC
from .models.sparsevb.estimator import SparseVB as SparseVB
from .models.vgpencr.estimator import VGPenCR as VGPenCR

__version__: str
