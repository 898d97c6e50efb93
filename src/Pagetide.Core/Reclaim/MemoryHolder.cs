namespace Pagetide.Core.Reclaim;

/// <summary>Something that holds memory which reclaim cannot free.</summary>
/// <param name="Kind">A fixed name, for scripts.</param>
/// <param name="Uid">Null for the kernel's own, and where the kernel does not show the owner.</param>
/// <param name="Command">What would free it, ready for a shell. Null where no command does.</param>
internal sealed record MemoryHolder(string Kind, string Name, long Bytes, long? Uid, string? Command)
{
    public const string Process = "process";

    /// <summary>Enough to show where the memory went, and few enough to read.</summary>
    public const int MaxShown = 10;

    /// <summary>Smaller ones are not worth naming one by one.</summary>
    public static long SmallestBytes(long nodeBytes) => Math.Max(Text.Units.MiB, nodeBytes / 200);

    public string Describe() =>
        $"{Text.Units.FormatSize(Bytes)} in {Name}{(Uid is long uid ? $", of uid {uid}" : "")}";
}
