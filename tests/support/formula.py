"""A contribution that a test writes as one function of the mixture."""

import attrs

import isochor as ic


@attrs.frozen
class Formula(ic.Contribution):
    function: object

    def helmholtz(self, mix):
        return self.function(mix)
