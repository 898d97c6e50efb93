using System.Text.Json;

namespace Pagetide.Core.Policies;

/// <summary>Why pagetide is acting or not. Where pools differ, the highest one speaks for the machine.</summary>
internal enum ReasonCode
{
    Unreadable,
    NoFileIo,
    EnoughFreePages,
    FewReads,
    EnoughHeadroom,
    LeftToKswapd,
    Excluded,
    Writes,
    NotCache,
    DroppingBehind,
    CacheIsHot,
    OnlyDirty,
    Refaults,
    NoBackend,
    CapUnmet,
    GpuCache,
    MakingRoom,
    Reclaiming,
    OverCap,
}

/// <summary>A reason with the figures behind it. Status, metrics and the log all print this one value.</summary>
internal readonly record struct Reason(ReasonCode Code, double Measured = 0, double Threshold = 0)
{
    public bool IsActing => Code is >= ReasonCode.GpuCache or ReasonCode.DroppingBehind;

    /// <summary>Headroom is short, and pagetide cannot or will not make more.</summary>
    public bool IsHeldBack => !IsActing && Code >= ReasonCode.NotCache;

    /// <summary>Headroom is short, and freeing it is the kernel's work by choice.</summary>
    public bool IsLeftToKernel => Code is ReasonCode.LeftToKswapd or ReasonCode.Excluded or ReasonCode.Writes;

    public string Unit => Code switch
    {
        ReasonCode.NoFileIo or ReasonCode.Refaults or ReasonCode.Writes => "bytes_per_second",
        ReasonCode.EnoughFreePages => "pages",
        ReasonCode.FewReads => "requests_per_second",
        _ => "bytes",
    };

    public string Text => Code switch
    {
        ReasonCode.Reclaiming => $"file I/O has taken headroom to {Size(Measured)}; keeping {Size(Threshold)}",
        ReasonCode.OverCap => $"a group has {Size(Measured)} of cache, and is held to its cap of {Size(Threshold)}",
        ReasonCode.CapUnmet =>
            $"a group has {Size(Measured)} of cache, and no backend can bring it to {Size(Threshold)}",
        ReasonCode.MakingRoom =>
            $"making room for jobs' own memory: headroom is {Size(Measured)}; keeping {Size(Threshold)}",
        ReasonCode.GpuCache => $"freeing {Size(Measured)} of cache in a GPU's memory, down to {Size(Threshold)}",
        ReasonCode.DroppingBehind =>
            $"dropping a stream behind its reader; headroom is {Size(Measured)}, target {Size(Threshold)}",
        ReasonCode.NoFileIo =>
            $"the cache is growing by {Rate(Measured)}, under the {Rate(Threshold)} that counts as file I/O",
        ReasonCode.EnoughHeadroom => $"headroom is {Size(Measured)}, and {Size(Threshold)} is enough for this I/O",
        ReasonCode.LeftToKswapd =>
            $"headroom is {Size(Measured)}, and freeing the nodes is left to kswapd, steered to any spare CPUs",
        ReasonCode.Excluded => "the I/O is excluded by the configuration or PAGETIDE_OFF, so it is left to the kernel",
        ReasonCode.Writes =>
            $"output is {Rate(Measured)}, over {Rate(Threshold)}: freeing ahead would slow the disk, so kswapd frees",
        ReasonCode.NotCache =>
            $"the shortage is not cache: only {Size(Measured)} is cached, and the floor is {Size(Threshold)}",
        ReasonCode.OnlyDirty =>
            $"{Size(Measured)} of the {Size(Threshold)} of cache is dirty: the disk is slower than the writer",
        ReasonCode.CacheIsHot =>
            $"the cache is in use or protected: {Size(Measured)} is cold, under the {Size(Threshold)} worth taking",
        ReasonCode.Refaults =>
            $"evicted data has lately been read again, or may be ({Rate(Measured)} now), so no headroom is kept",
        ReasonCode.NoBackend =>
            $"headroom is {Size(Measured)}, under {Size(Threshold)}, but no backend can free this cache",
        ReasonCode.EnoughFreePages => $"{Measured:0} pages are free, not under min_free_pages ({Threshold:0})",
        ReasonCode.FewReads => $"disks did {Measured:0} reads a second, under read_requests ({Threshold:0})",
        _ => "the kernel's memory figures cannot be read",
    };

    public static Reason NoFileIo(double bytesPerSecond) =>
        new(ReasonCode.NoFileIo, bytesPerSecond, Flow.ThresholdBytesPerSecond);

    /// <summary>The name in JSON and in metrics.</summary>
    public static string NameOf(ReasonCode code) => JsonNamingPolicy.SnakeCaseLower.ConvertName(code.ToString());

    private static string Size(double bytes) => Units.FormatSize(bytes);

    private static string Rate(double bytesPerSecond) => Units.FormatRate(bytesPerSecond);
}
