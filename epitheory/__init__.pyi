from epitheory.dynamics.predict import predict as predict
from epitheory.dynamics.solve import solve as solve
from epitheory.errors import InputError as InputError
from epitheory.errors import NumericalError as NumericalError
from epitheory.errors import UnphysicalKernel as UnphysicalKernel
from epitheory.files.graphs.read import read_graph as read_graph
from epitheory.files.saved import load as load
from epitheory.files.saved import save as save
from epitheory.files.tables.degrees import read_degrees as read_degrees
from epitheory.files.tables.kernels import read_kernel as read_kernel
from epitheory.generators.run import generate as generate
from epitheory.model.model import Model as Model
from epitheory.network.degrees import families as _degrees
from epitheory.network.ensemble import Ensemble as Ensemble
from epitheory.network.graph import Graph as Graph
from epitheory.network.kernels import families as _kernels
from epitheory.simulation.discrete import simulate_discrete as simulate_discrete
from epitheory.simulation.percolation import percolate as percolate
from epitheory.simulation.quasistationary import quasistationary as quasistationary
from epitheory.simulation.run import simulate as simulate
from epitheory.studies.check.run import check as check
from epitheory.studies.crosscheck.run import crosscheck as crosscheck
from epitheory.studies.fit.run import fit as fit
from epitheory.studies.immunise import immunise as immunise
from epitheory.studies.papers.run import reproduce as reproduce
from epitheory.studies.sweep.run import load_sweep as load_sweep
from epitheory.studies.sweep.run import sweep as sweep
from epitheory.symbolic.derive.run import derive as derive
from epitheory.symbolic.verify.run import verify as verify

degrees = _degrees
kernels = _kernels
__version__: str
