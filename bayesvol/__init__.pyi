from . import datasets as datasets
from .data.growth import growth as growth
from .errors import BayesvolError as BayesvolError
from .errors import BayesvolWarning as BayesvolWarning
from .evaluation.compare import compare as compare
from .evaluation.describe import describe as describe
from .families.multivariate.model import BEKK as BEKK
from .families.multivariate.model import CCMGJR as CCMGJR
from .families.multivariate.model import Multivariate as Multivariate
from .families.univariate.model import Univariate as Univariate
from .parts.mean import Mean as Mean
from .parts.priors import Prior as Prior
from .parts.variance.aparch import APARCH as APARCH
from .parts.variance.constant import ConstantVariance as ConstantVariance
from .parts.variance.egarch import EGARCH as EGARCH
from .parts.variance.garch import GARCH as GARCH
from .parts.variance.gjr import GJR as GJR
from .parts.variance.lgarch import LGARCH as LGARCH
from .parts.variance.qgarch import QGARCH as QGARCH
from .parts.variance.tgarch import TGARCH as TGARCH
from .results.estimate import Estimate as Estimate
from .results.forecast import Forecast as Forecast
from .results.multi_forecast import MultiForecast as MultiForecast
from .results.posterior import Posterior as Posterior

__version__: str
