"""``opfcore.nlp.lower_bound`` is a public name of a function that lies in a layer above."""

from opfcore.relaxation import lower_bound as lower_bound
