namespace Pagetide.Bench.Results;

/// <summary>
/// All that one <c>pagetide-bench run</c> measured. A value that could not be measured is null, never 0.
/// </summary>
internal sealed record BenchResult
{
    public const string FormatName = "pagetide-bench";

    /// <summary>Incremented when a field changes its meaning or is removed. Adding a field keeps the version.</summary>
    public const int CurrentVersion = 1;

    public string Format { get; init; } = FormatName;
    public int Version { get; init; } = CurrentVersion;
    public required DateTimeOffset StartedAt { get; init; }

    /// <summary>False when the run was interrupted or failed. The rounds that it holds are still valid.</summary>
    public required bool Complete { get; init; }

    public required MachineInfo Machine { get; init; }
    public required RunSettings Settings { get; init; }
    public required IReadOnlyList<ArmResult> Arms { get; init; }

    /// <summary>Sentences on what makes the figures less trustworthy, such as other load.</summary>
    public IReadOnlyList<string> Warnings { get; init; } = [];

    /// <summary>Measurements that were disturbed, and were made again. Null if the run did not check.</summary>
    public IReadOnlyList<Repeat>? Repeats { get; init; }
}

internal sealed record Repeat(string Arm, int Round, string Cause);

internal sealed record MachineInfo(
    string Host,
    string Kernel,
    string CpuModel,
    int CpuCount,
    long MemoryBytes,
    int NumaNodes,
    int PageSizeBytes,
    string FileSystem,
    bool Root);

/// <param name="CommandLine">The arguments of pagetide-bench, to repeat the run.</param>
/// <param name="Job">The job in words, such as "fixed-work steps".</param>
/// <param name="Noise">The I/O in words, such as "read of a sparse file, small folios, flat out".</param>
/// <param name="Seconds">The length of a round of a built-in job; null for a command, which runs to its end.</param>
/// <param name="LeadInSeconds">How long noise runs, in every arm, before measuring starts.</param>
internal sealed record RunSettings(
    IReadOnlyList<string> CommandLine,
    string Job,
    string Noise,
    string JobCpus,
    string NoiseCpus,
    int Rounds,
    double? Seconds,
    double LeadInSeconds)
{
    /// <summary>The folios that the cache was topped up with: "small", "large" or "none".</summary>
    public string? Fill { get; init; }

    /// <summary>The job's memory limit.</summary>
    public long? LimitBytes { get; init; }

    /// <summary>The job does all the I/O itself.</summary>
    public bool IsOwnIo { get; init; }

    public long? HeldBytes { get; init; }

    /// <summary>The memory that was left for the cache.</summary>
    public long? CacheBytes { get; init; }

    public string? BenchVersion { get; init; }
    public string? PagetideVersion { get; init; }
}

/// <summary>One arm, with its rounds or the reason why this machine cannot run it.</summary>
internal sealed record ArmResult(string Name, string Description, IReadOnlyList<RoundResult> Rounds)
{
    public const string Quiet = "quiet";
    public const string Stock = "stock";
    public const string Pagetide = "pagetide";

    public string? SkippedReason { get; init; }

    /// <summary>How the arm was set up here, such as a calibrated threshold.</summary>
    public IReadOnlyList<string> Notes { get; init; } = [];

    /// <summary>Takes a figure from each round that both arms have, ours first.</summary>
    public IEnumerable<T> PairRounds<T>(ArmResult? other, Func<RoundResult, RoundResult, T> figure) =>
        Rounds.Join(other?.Rounds ?? [], round => round.Index, round => round.Index, figure);
}
