namespace Pagetide.Linux.Containers;

/// <summary>Reads which CPUs the kubelet reserves, from its command line or its configuration.</summary>
internal sealed class Kubelet
{
    private BudgetedTimer _search;
    private CpuSet _reserved;

    // --reserved-cpus=0-1    reservedSystemCPUs: "0-1"    "reservedSystemCPUs": "0-1",
    public static string? ValueOf(string name, string text) =>
        text.Split('\n').Where(line => !line.TrimStart().StartsWith('#'))
            .SelectMany(line => line.Split("\0=: \"'\r".ToCharArray(), StringSplitOptions.RemoveEmptyEntries))
            .SkipWhile(word => word != name).ElementAtOrDefault(1);

    public CpuSet ReadReservedCpus()
    {
        if (_search.TryBegin(Clock.Now, Cadence.KubeletSearch))
        {
            _reserved = Find() is int process ? ReadReservedCpus(process) : _reserved;
            _search.End();
        }

        return _reserved;
    }

    // Any user can give a process that name.
    private static int? Find() => ProcessReader.FindNamed(name => name == "kubelet").Select(process => (int?)process.Id)
        .FirstOrDefault(
            id => Credentials.Read(id!.Value)?.User == 0
                && !JobKinds.IsInPod(KernelFile.ReadText($"/proc/{id}/cgroup")));

    private static CpuSet ReadReservedCpus(int process)
    {
        string words = KernelFile.ReadText($"/proc/{process}/cmdline");
        string? list = ValueOf("--reserved-cpus", words) ?? (ValueOf("--config", words) is string config
            ? ValueOf("reservedSystemCPUs", KernelFile.ReadText($"/proc/{process}/root{config}"))
            : null);
        return CpuSet.TryParse(list ?? "", out CpuSet cpus) ? cpus : default;
    }
}
