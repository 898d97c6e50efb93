using System.Text.Json.Serialization;

namespace Pagetide.Cli.Status;

/// <summary>What <c>pagetide status</c> shows. A value that could not be read is null, and a note says why.</summary>
internal sealed record StatusReport(
    int? PageSizeBytes, NodeStatus[] Nodes, IoStatus Io, KswapdStatus Kswapd, DaemonSnapshot? Daemon, string[] Notes)
{
    /// <summary>This user's helpers of <c>exec</c>. With no daemon, the first is <see cref="Daemon"/> too.</summary>
    public DaemonSnapshot[] Helpers { get; init; } = [];
}

/// <param name="Id">The NUMA node's number.</param>
/// <param name="Cpus">Empty for GPU or CXL memory.</param>
/// <param name="TotalBytes">Its memory.</param>
/// <param name="FreeBytes">Unused memory.</param>
/// <param name="WakeBytes">The free memory at which kswapd wakes.</param>
/// <param name="HeadroomBytes">Free memory above that.</param>
/// <param name="CacheBytes">File cache, without tmpfs.</param>
/// <param name="DirtyBytes">Cache that is dirty or being written.</param>
/// <param name="ReclaimableBytes">Cache that is clean and cold.</param>
internal sealed record NodeStatus(
    int Id,
    string? Cpus,
    long? TotalBytes,
    long? FreeBytes,
    long? WakeBytes,
    long? HeadroomBytes,
    long? CacheBytes,
    long? DirtyBytes,
    long? ReclaimableBytes);

internal sealed record IoStatus(double? CacheGrowthBytesPerSecond, SourceStatus[] Sources);

internal sealed record SourceStatus(
    string Name,
    string Kind,
    long? ReadBytes,
    long? WrittenBytes,
    double? ReadBytesPerSecond,
    double? WrittenBytesPerSecond);

internal sealed record KswapdStatus(
    long? Runs, double? RunsPerSecond, long? ReclaimedBytes, long? DirectReclaims, long? DirectReclaimedBytes);

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.SnakeCaseLower,
    RespectNullableAnnotations = true,
    RespectRequiredConstructorParameters = true)]
[JsonSerializable(typeof(StatusReport))]
[JsonSerializable(typeof(Doctor.Diagnosis))]
[JsonSerializable(typeof(ReclaimReport))]
internal sealed partial class StatusJson : JsonSerializerContext;
