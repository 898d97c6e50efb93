using System.Text.RegularExpressions;

namespace Pagetide.SystemTests.Steering;

/// <summary>
/// Reads the masks of kernel threads without starting a program. A loop of pgrep would keep the idlest CPU in user
/// mode, and the daemon would take it for a job.
/// </summary>
internal sealed class KernelThreads(Node node, params string[] names)
{
    private readonly long[] _pids = [.. names.Select(name => node.Number($"pgrep -x {name}"))];

    /// <summary>The CPUs that each may use, such as "0-1 2-3".</summary>
    public string Masks() => string.Join(' ', _pids.Select(
        pid => Regex.Match(node.ReadFile($"/proc/{pid}/status"), @"Cpus_allowed_list:\s+(\S+)").Groups[1].Value));
}
