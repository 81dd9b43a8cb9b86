"""What is known of the functions and commands that are not evaluated."""


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split())


#: These can set or clear any variable of the code that calls them.
SET_ANYTHING = _names(
    "eval evalc evalin assignin feval builtin run source clear clearvars uiimport keyboard"
)
#: These only print, draw or time. Any other name on a line of its own could be a script.
HARMLESS = _names(
    "axis beep box cla clc clf close colorbar colormap diary disp display drawnow echo figure "
    "format fprintf gca gcf grid help hold home legend more pause pkg rng shg tic title toc "
    "warning who whos xlabel ylabel zlabel zoom"
)
#: The programs of Saadat's Power System Analysis. They solve the tables, and write results in them.
TEXTBOOK_PROGRAMS = _names(
    "lfybus lfgauss lfnewton decouple perturb busout lineflow bloss dispatch gencost"
)
