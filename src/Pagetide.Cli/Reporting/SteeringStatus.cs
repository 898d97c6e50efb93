namespace Pagetide.Cli.Reporting;

/// <summary>Which of the kernel's reclaim threads are steered, where to, or why none is.</summary>
internal sealed record SteeringStatus(string State, string Detail, SteeredThread[] Threads)
{
    public const string Steered = "steered";
    public const string Widened = "widened";
    public const string Starved = "starved";
    public const string Unavailable = "unavailable";

    public static SteeringStatus Off { get; } = new("off", "kswapd is not steered", []);

    /// <param name="obstacle">Why this process could not steer, whatever the settings.</param>
    public static SteeringStatus Of(SteeringState state, SteeringResult result, Settings settings, string? obstacle)
    {
        string where = result.Threads.Length == 0
            ? "no mask needs changing"
            : string.Join(", ", result.Threads.GroupBy(thread => thread.Cpus, thread => thread.Name)
                .Select(group => $"{string.Join(" and ", group)} on CPU {group.Key}"));
        (string name, string detail) = state switch
        {
            _ when (obstacle ?? result.Error) is string why => (Unavailable, $"kswapd cannot be steered: {why}"),
            SteeringState.Off when settings is { Confine: true, DryRun: false } =>
                (Off.State, "confine keeps kswapd on pagetide's CPUs"),
            SteeringState.Off => (Off.State, Off.Detail),
            SteeringState.NoFileIo => ("no_file_io", "kswapd has its own CPUs, as the cache is not growing"),
            SteeringState.NoSpareCpu => ("no_spare_cpu", "kswapd has its own CPUs, as none is spare"),
            SteeringState.SpareCpuBusy =>
                ("spare_cpu_busy", "kswapd has its own CPUs, as the spare ones are too busy or too few"),
            SteeringState.MemoryShort =>
                ("memory_short", "kswapd has its own CPUs, as memory is short of more than cache"),
            SteeringState.Steered => (Steered, $"keeping reclaim off the jobs' CPUs: {where}"),
            SteeringState.Widened => (Widened, $"direct reclaim rose, so kswapd's mask is widened: {where}"),
            _ => (Starved, "direct reclaim rose, so kswapd's mask is widened to all of its own CPUs for a while"),
        };
        return new(name, detail, result.Threads);
    }
}
