namespace Pagetide.Linux.Threads;

/// <summary>What every worker that frees cache is given.</summary>
/// <param name="OnRequestEnded">Wakes the control thread.</param>
internal sealed record WorkerContext(
    CpuPlacer Placer, SharedDirectives Directives, WorkerFailures Failures, Action OnRequestEnded);
