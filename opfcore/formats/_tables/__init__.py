"""Bus, branch and generator tables, as people type them in from papers and textbooks.

The cells come from text files, workbooks or MATLAB matrices. ``layout`` finds the tables among
them, ``roles`` says which is which, ``fields`` and ``columns`` read their columns, and ``assembly``
builds the network. What the tables do not state is never guessed into the network: ``advice`` puts
the ``guesses`` into a command for the user to check and run.
"""
