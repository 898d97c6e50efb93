namespace Pagetide.Tests.Groups;

/// <summary>Cgroups whose samples a test sets, under the real table and controller.</summary>
internal sealed class FakeGroups(bool isHelper = false) : Dictionary<string, CgroupSample>, IGroupReader
{
    private readonly Sample _sample = new() { Groups = new(isHelper), Machine = new() };

    public Controller Controller { get; } = new();

    public Settings Settings { get; set; } = new();

    public GroupTable Table => _sample.Groups;

    public MachineSample Machine { set => _sample.Machine = value; }

    public TimeSpan Now => _sample.Time;

    public int Readings { get; private set; }

    public bool TryRead(string group, Reading reading, ref CgroupSample sample)
    {
        Readings++;
        if (TryGetValue(group, out CgroupSample now))
        {
            long usedBytes = now.CacheBytes + now.OwnBytes;
            sample = reading == Reading.Usage
                ? sample with { UsedBytes = usedBytes }
                : now with { UsedBytes = usedBytes, UsedAtFiguresBytes = usedBytes };
        }

        return ContainsKey(group);
    }

    /// <summary>A tick in which every group is read.</summary>
    public FakeGroups ReadAll(params MountSummary[] mounts)
    {
        Table.List([.. Keys.Select(path => new GroupEntry(path, 1))], Now);
        Table.HurryAll();
        _sample.Mounts.AddRange(mounts);
        Tick(isCacheMoving: true);
        _sample.Mounts.Clear();
        return this;
    }

    public void Tick(bool isCacheMoving)
    {
        _sample.Time += TimeSpan.FromMilliseconds(25);
        _sample.Support = new() { HasCgroupReclaim = true };
        _sample.IsCacheMoving = isCacheMoving;
        Table.Read(this, _sample, Settings);
        Controller.Tick(_sample, Settings);
    }

    public void See(string group, string variable, int process = 1) =>
        Table.Take(new(null, [Process(process, 0, group, variable)]), Now);

    public static GroupProcess Process(int id, int parent, string group, string variable = "") =>
        new(id, parent, 1000, group, ProcessEnvironment.Parse(System.Text.Encoding.UTF8.GetBytes(variable)), new(id));

    public JobRecord RecordOf(string path) =>
        Table.Nearest(path).Account.Describe(Table.Nearest(path), Settings.Mode, Now).Join(null, 1000);
}
