"""The slave for each name of a bus."""

from alssm.compiler.plan.plan import Plan
from alssm_hdl.ports.buses import ApbSlave, Axi4LiteSlave, Slave, WishboneSlave
from alssm_hdl.ports.spi import SpiSlave
from alssm_hdl.ports.spi_frames import sample_bits

SPI = "spi"
SLAVES: dict[str, type[Slave]] = {
    "apb": ApbSlave,
    "axi4-lite": Axi4LiteSlave,
    "wishbone": WishboneSlave,
    SPI: SpiSlave,
}


def slave_for(bus: str, plan: Plan) -> Slave:
    return SpiSlave(sample_bits(plan)) if bus == SPI else SLAVES[bus]()
