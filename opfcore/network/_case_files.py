"""Read and write a network in the format that the file's name implies."""

from opfcore._files import as_path, write_atomically
from opfcore._typing import FilePath
from opfcore.network._matpower.dictionary import write_dictionary
from opfcore.network._matpower.m_file import m_file_text, read_m_file
from opfcore.network._network import Network


def load_case(path: FilePath) -> Network:
    """Read a network from a MATPOWER ``.m`` file."""
    return read_m_file(as_path(path))


def save_case(network: Network, path: FilePath) -> None:
    """Write a network as a MATPOWER ``.m`` file."""
    file = as_path(path)
    write_atomically(file, m_file_text(write_dictionary(network), file.stem))
