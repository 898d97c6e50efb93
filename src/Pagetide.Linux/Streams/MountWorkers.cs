namespace Pagetide.Linux.Streams;

/// <summary>Passes messages to the worker of each mount. Bind mounts of one file system share a worker.</summary>
internal sealed class MountWorkers(WorkerContext context)
{
    private readonly Lock _gate = new();
    private readonly Dictionary<long, MountWorker> _byDevice = [];

    public void Send(ScanResult scan)
    {
        ILookup<long, FileReport> reports = scan.Reports.ToLookup(report => report.File.Mount.Device);
        lock (_gate)
        {
            foreach (IGrouping<long, FileReport> onMount in reports.Where(group => !_byDevice.ContainsKey(group.Key)))
            {
                TryAdd(onMount.First().File);
            }

            foreach ((long device, MountWorker worker) in _byDevice)
            {
                worker.Send(scan.Processes, reports[device]);
            }
        }
    }

    public void Send(in DropRequest request)
    {
        lock (_gate)
        {
            _byDevice.GetValueOrDefault(request.Device)?.Send(request);
        }
    }

    public void WakeAll()
    {
        lock (_gate)
        {
            _byDevice.Values.ToList().ForEach(worker => worker.Wake());
        }
    }

    public void TakeSummaries(List<MountSummary> summaries, TimeSpan now)
    {
        summaries.Clear();
        lock (_gate)
        {
            foreach ((long device, MountWorker worker) in _byDevice)
            {
                bool hasThread = worker.HasThread;
                summaries.Add(worker.TakeSummary(now));
                if (!hasThread && summaries[^1].FileCount == 0)
                {
                    _byDevice.Remove(device);
                }
            }
        }
    }

    private void TryAdd(OpenFile file)
    {
        uint user = file.Process.Credentials.User;
        bool IsAllowed() =>
            WorkerLimits.AllowsAnother(
                [.. _byDevice.Values.Select(worker => (worker.Mount, worker.User))], file.Mount, user);
        if (!IsAllowed())
        {
            _byDevice.RemoveWhere(worker => !worker.HasThread);
        }

        if (IsAllowed())
        {
            _byDevice[file.Mount.Device] = new(file.Mount, user, new MountFiles(file.Mount, context), context);
        }
    }
}
