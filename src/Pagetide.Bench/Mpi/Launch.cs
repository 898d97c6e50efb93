namespace Pagetide.Bench.Mpi;

/// <summary>What an MPI launcher has told this process through its environment.</summary>
/// <param name="Libraries">The libraries that go with that launcher, the likeliest first.</param>
internal sealed record Launch(int Size, IReadOnlyList<string> Libraries)
{
    // Plain libmpi.so is left out: it may belong to either family.
    private static readonly string[] OpenMpi = ["libmpi.so.40"];
    private static readonly string[] Mpich = ["libmpich.so.12", "libmpi.so.12"];

    /// <returns>Null unless this process is one of several ranks.</returns>
    public static Launch? Detect(Func<string, string?> environment)
    {
        Launch? From(string variable, string[] libraries) =>
            int.TryParse(environment(variable), out int size) ? new(size, libraries) : null;

        // An mpiexec in a batch script inherits Slurm's job variables. So check Slurm last, and by a variable that only
        // job steps have.
        var launch = From("OMPI_COMM_WORLD_SIZE", OpenMpi)
            ?? From("PMI_SIZE", [.. Mpich, .. OpenMpi])
            ?? From("SLURM_STEP_NUM_TASKS", [.. OpenMpi, .. Mpich]);
        return launch is { Size: > 1 } ? launch : null;
    }
}
