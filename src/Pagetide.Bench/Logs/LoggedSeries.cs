namespace Pagetide.Bench.Logs;

/// <summary>The steps of one WRF domain or one LAMMPS run.</summary>
/// <param name="Steps">The timed steps, as logged.</param>
/// <param name="TotalSeconds">Their time as logged: with start-up, output and a domain's nests.</param>
internal sealed record LoggedSeries(string Name, long Steps, double TotalSeconds)
{
    /// <summary>At about 40 bytes each while a log is read, this keeps a report within a gigabyte of memory.</summary>
    public const int MaxSamples = 10_000_000;

    /// <summary>
    /// Seconds a step as logged, without the steps that hold start-up. Empty when only a mean was logged.
    /// </summary>
    public double[] AfterStartupSeconds { get; init; } = [];

    /// <summary>The same steps minus their nests and file I/O, so that they should all take equally long.</summary>
    public double[] OwnSeconds { get; init; } = [];

    /// <summary>How many steps each value is the mean of. Above 1 under LAMMPS's <c>thermo N</c>.</summary>
    public double StepsPerSample { get; init; } = 1;

    public static void ThrowIfAboveLimit(int samples)
    {
        if (samples > MaxSamples)
        {
            throw new InvalidDataException($"it is over the limit of {MaxSamples:N0} timing lines. Split it.");
        }
    }
}
