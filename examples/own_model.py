"""The paper's benchmark for a balance model of one's own, ranked against Salmon's L1."""

import glsg_mpi


class QuasiGeostrophic(glsg_mpi.BalanceModel, name="mine"):
    # (1 − εΔ)(h − 1) = mean q − q,   u = ∇^⊥h
    def invert(self, q):
        grid = self.grid
        eta = -grid.plus(q, -grid.mean(q)) / (1 + self.eps * grid.K2)
        return grid.plus(eta, 1), grid.perp_grad(eta)


# L1 is glsg with λ = ½, which is the default. The exponential scheme keeps the waves that each start sends out.
run = {"n": 192, "tau_end": 0.1, "outputs": 2, "scheme": "exponential", "fields": "none"}
glsg_mpi.sweep("ranking", balance_model=["mine", "glsg"], eps=["2^-2", "2^-3", "2^-4", "2^-5"], **run)

errors = glsg_mpi.open_results("ranking").error_q.isel(tau=-1).squeeze(drop=True)
print("the error in q:", errors.to_pandas())
glsg_mpi.report("ranking", "ranking-report", overwrite=True)
