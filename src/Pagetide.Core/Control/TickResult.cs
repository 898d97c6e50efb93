namespace Pagetide.Core.Control;

/// <summary>What a tick concluded, and what is to be done. The next tick overwrites it.</summary>
internal sealed class TickResult
{
    /// <summary>When to take the next sample, unless a request ends first.</summary>
    public TimeSpan Poll { get; set; }

    public Reason Reason { get; set; }

    /// <summary>File I/O is filling the machine or a limited cgroup.</summary>
    public bool IsUnderIo { get; set; }

    /// <summary>Some pool's reclaim cannot wait, even if a job shares the CPU.</summary>
    public bool IsUrgent { get; set; }

    public Steering Steering { get; set; }

    public ScanNeed Scan { get; set; }

    public List<ReclaimRequest> Reclaims { get; } = [];

    /// <summary>The groups whose processes are to be read.</summary>
    public List<string> Surveys { get; } = [];

    public StreamDirectives Streams { get; } = new();
}
