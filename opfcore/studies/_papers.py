"""The papers whose results the studies record, by the key that stands for each."""

PAPERS = {
    "ali-opf": (
        'Ali, Hassan, Keerio, Mugheri, Abbas, Hatatah, Touti and Yousef, "A novel solution to '
        "optimal power flow problems using composite differential evolution integrating effective "
        'constrained handling techniques", Scientific Reports, 2024'
    ),
    "ali-feeder": (
        'Ali, Keerio and Mugheri, "Constrained Composite Differential Evolution Search for Optimal '
        "Site and Size of Distributed Generation Along with Reconfiguration in Radial Distribution "
        'Network"'
    ),
    "sallam-mode": (
        'Sallam, Hossain, Elsayed, Chakraborty, Ryan, Abido and Munasinghe, "Optimal Power Flow '
        "Considering Intermittent Solar and Wind Generation using Multi-Operator Differential "
        'Evolution Algorithm"'
    ),
    "yi-jade": (
        'Yi, Lin, Lin, Xiong, Yu and Chen, "Solving Optimal Power Flow Problem via Improved '
        'Constrained Adaptive Differential Evolution", Mathematics, 2023'
    ),
    "gupta-thesis": (
        'Gupta, "Investigation on Evolutionary Computing Based Approach for Optimal Power Flow '
        'Solution", PhD thesis, Delhi Technological University, 2022'
    ),
}
